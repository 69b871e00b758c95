"""The constants of the search for a plan, all in one place.

A comment says what a value does, and what to expect if it is lower or higher. Unless it gives a measurement, the value
is a bound by judgement, and those effects are reasoned and not observed. Numerical tolerances, and limits on what a
scenario may hold, stand beside the code that they guard.

"Measured" changes one value and plans the benchmark's homes `negative`, `six-runs`, `full` and `full-on-off`, each on
its own day, with time to spare. It gives the change in their summed objective, which is 45.03, and in their 144 calls
of `Lp.minimise`. Four days are few, and the search is not monotonic: a gain of a cent there is no reason to move.
"""

from __future__ import annotations

from dataclasses import dataclass

from ..model.matrix import Objective


@dataclass(frozen=True)
class TimetableRound:
    """One round of annealing a timetable, and of solving the rest of the site around it."""

    anneal_share: float  # of the time left
    moves_per_run: int  # at most
    first_progress: float  # how far down the cooling schedule it starts, from 0 to 1
    solve_share: float  # of the time that is left after the annealing, at most


@dataclass(frozen=True)
class Tuning:
    """How hard each part of the search tries. A sum "in kWh" is that much energy at the site's typical price."""

    # ---- The planner

    # The solver's share of the time limit. Lower wastes time; higher leaves too little to verify the plan.
    solving_share: float = 0.95

    # Kept back in case the plan must be made by rule: for each device and period, and for so many periods more. Lower
    # overruns the time limit; higher stops the solver early.
    rule_seconds: float = 3e-6
    rule_periods: int = 300

    # If that is more than this share of the limit, the plan by rule is made first and timed. Lower slows ordinary
    # homes; higher relies on the estimate on a slow machine.
    rule_first_share: float = 0.05

    # This many times its time is then kept back, to verify and explain a plan. Lower overruns the time limit; higher
    # stops the solver early.
    rule_reserve_factor: float = 2.5

    # What a scenario and its solve may take by the estimate in `model/size.py`. A long search grows to 1.6 times that,
    # and with Python itself the command must stay under 400 MB. Lower solves more scenarios on coarser periods.
    max_megabytes: float = 215.0

    # What a solve may hold for each second of the time limit, and in any case. Lower coarsens what could be solved in
    # time; higher overruns the limit in steps that cannot be cut short.
    megabytes_per_second: float = 80.0
    min_megabytes: float = 20.0

    # The lengths tried in turn for a scenario that is too large, and the time at the start that keeps its own periods.
    coarse_minutes: tuple[int, ...] = (5, 15, 30, 60)
    own_period_hours: float = 1.0

    # The size for each second of the limit beyond which the next length is taken. Lower gives up detail; higher risks
    # having no plan in time.
    coarse_megabytes_per_second: float = 3.0

    # How much more than the rule a plan from coarser periods may miss, summed over kWh, kW, °C and minutes. Lower gives
    # up its saving for a hundredth of a degree; higher accepts needless misses.
    coarse_miss: float = 0.25

    # Whether one more solve makes the marginal prices exact. Without it they are duals, which are ambiguous on a
    # corner.
    settles_prices: bool = True

    # For all the questions that explain one plan's starts. Lower leaves reasons without a figure; higher delays them.
    what_if_seconds: float = 2.0

    # ---- The hedges

    # Later prices at which a stored kWh is valued. Fewer blur the hedge; more cost time in proportion.
    hedge_prices: int = 16

    # Levels at which the outcomes are averaged. Fewer hide small hedges; more solve again for slighter ones.
    hedge_levels: int = 161

    # The price of passing a grid limit, in dearest prices. Lower risks the limit; higher hoards for rare outcomes.
    hedge_past_limit_factor: float = 20.0

    # How far off the end of the present prices, or a sale of sun, may be hedged. Less starts a night's charge late;
    # more ignores what will be known by then.
    hedge_stretch_hours: float = 6.0

    # How far ahead it hedges where the prices last longer. Less is too short to be worth a switch; more as above.
    hedge_near_hours: float = 1.0

    # Within this time a later use of sun is the same day's. Less misses the afternoon; more takes in tomorrow.
    hedge_day_hours: float = 12.0

    # The most of its price that a sale of sun may be marked down. Less does not outweigh a store's leak; at 1, a room
    # is warmed for nothing.
    hedge_sale_share: float = 0.5

    # A hedge may add switches that cost this many times its expected gain. Lower gives up the hedge's gain; higher
    # tops a battery up again and again.
    hedge_gain_factor: float = 5.0

    # ---- The linear program

    # What the last basis must have in common with a problem to start it. With less, a cold start is quicker; higher
    # gives up warm starts, which halve the time of a plain home's plan (docs/performance.md).
    min_known_share: float = 0.7

    # Simplex steps without perturbed costs, beyond half a step for each period. Fewer give up near the optimum; more
    # prolong a stall.
    near_steps: int = 300

    # The tie-breaks' weight in a warm start, against money. Lower is lost in the solver's tolerance; higher leads away
    # from the cheapest plan, so that the next solve has further to go.
    tie_share: float = 1e-4

    # Matrix entries from which a simplex run listens for a cancel. Lower slows short solves; higher delays a cancel.
    watched_from_entries: int = 60_000

    # Where all objectives must be one sum: how many units of the one before, or kWh, a unit of each outweighs. Lower
    # lets the dive trade a miss for money; higher drowns the money in rounding errors.
    outweighs: tuple[tuple[Objective, float], ...] = (
        (Objective.PROMPT_STARTS, 100.0),
        (Objective.SOFT_POWER_LIMITS, 3.0),
        (Objective.NEEDS, 30.0),
        (Objective.RUNS_LEFT_OUT, 1000.0),
        (Objective.GRID_LIMITS, 30.0),
        (Objective.SUPPLY, 10.0),
    )

    # The weight of steady peaks in that sum, in kWh. Lower lets a charger pulse; higher pays money for steadiness.
    steadiness: float = 0.005

    # The columns of a home with every device, over two days of five minutes. Beyond it, the sums in kWh grow with the
    # problem. Lower coarsens such a home's plan; higher makes a large site chase small gains.
    home_columns: int = 12_000

    # ---- Keeping the last plan's choices

    # How far a re-plan's gap over its relaxation may move before all choices are made afresh: the greater of a sum in
    # kWh and one in switches. Lower starts afresh more often; higher keeps dearer plans.
    searched_gap_kwh: float = 0.1
    searched_gap_switches: float = 2.0

    # The share of that by which it may widen before the kept choices are searched again. A horizon of fewer periods
    # than these is quicker to search, and gets less in proportion.
    kept_gap_share: float = 0.6
    home_periods: int = 576

    # With fewer periods and only modes to choose, choosing them is as quick as keeping them.
    min_kept_mode_periods: int = 64

    # Re-plans after which it searches again anyway, since one gap can widen unseen while another closes.
    max_kept_replans: int = 24

    # Periods by which the horizon may have moved on. After more, the old choices mostly fail, and trying them takes as
    # long as making new ones.
    max_new_periods: int = 4

    # ---- Placing and moving runs

    # Starts tried for a run before it is left out. Fewer drop runs that fit; more are slow when none does.
    tries_to_place: int = 12

    # Solves among which many runs are first placed. Fewer place runs blind to each other; more are slower.
    # Measured: at 4, cost +0.0000, solves −7; at 16, no change.
    max_batches: int = 8

    # Moves tried in one pass, for each run. Fewer leave gains behind; more are slower.
    # Measured: at 4, cost +0.0021, solves −16; at 16, no change.
    tries_to_move: int = 8

    # Moves tried in all. Fewer leave gains behind; with no bound, ten times the runs take a hundred times as long.
    # Measured: no change at 75 or 300.
    max_moves: int = 150

    # The share of the time after which no run is moved. Lower leaves gains behind; higher risks having no valid plan.
    moving_share: float = 0.4

    # Earlier starts of equal cost tried for each run. Fewer start runs needlessly late; more are slower.
    # Measured: at 2, cost +0.0007, solves −5; at 10, cost +0.0000, solves +1.
    tries_to_advance: int = 5

    # What a move must promise. Lower spends solves on crumbs; higher leaves gains behind.
    # Measured: at 0.005, cost +0.0000, solves +1; at 0.02, cost −0.0046, solves +0.
    worth_trying_kwh: float = 0.01

    # About what the relaxation gains by splitting one run, which no search can recover. A wider gap restarts the
    # search. Lower restarts in vain; higher misses runs that should trade places.
    # Measured: at 0.014, cost −0.0109, solves +50; at 0.056, cost +0.0563, solves −8.
    gap_per_run_kwh: float = 0.028

    # Pairs of runs that are swapped on a restart. Fewer miss a good swap; each costs a solve.
    # Measured: no change at 3 or 12.
    swaps_to_price: int = 6

    # The cheapest swaps that are then improved. Fewer miss a good one; each costs a pass of moves.
    # Measured: no change at 1 or 4.
    swaps_to_follow: int = 2

    # With more runs than this, a restart also places them all afresh. Lower is slower; higher relies on swaps alone.
    swaps_suffice: int = 3

    # How much more a move must promise after a restart. Lower polishes hopeless restarts; higher drops good ones.
    # Measured: no change at 2.5 or 10.
    coarse_factor: float = 5.0

    # Money within which two candidates are equal. Lower follows rounding errors; higher pays for earlier starts.
    equal_within: float = 2e-5

    # ---- The dive

    # A gap or a gain that is not worth another pass over the stocks. Lower is slower; higher leaves gains behind.
    # Measured: at 0.015, cost −0.0015, solves +3; at 0.06, no change.
    close_enough_kwh: float = 0.03

    # Passes over the stocks that improve a valid plan. Fewer leave gains behind; more are slower.
    # Measured: no change at 2 or 8.
    max_passes: int = 4

    # What a stock's path pays for each kWh by which it moves another stock, in kWh: that one may be nearer full or
    # empty than it seems. Lower counts on room that is not there; higher forgoes real help.
    # Measured: at 0.015, cost −0.0067, solves +0; at 0.06, cost −0.0088, solves +6.
    low_reluctance: float = 0.03

    # The same charge once a path has been misled. Lower is misled again; much higher changes nothing more.
    # Measured: no change at 5 or 20.
    high_reluctance: float = 10.0

    # A first path that costs this much over the relaxation was misled. Lower repeats paths; higher keeps bad ones.
    # Measured: no change at 1 or 4.
    misled_kwh: float = 2.0

    # Rounds of fixing violated either-ors before the dive gives up. Fewer lose plans; more delay the rescue.
    max_rounds: int = 60

    # Rounds that fix only what is violated; then all that a path knows is fixed. Fewer fix more than is needed; more
    # chase a violation from period to period.
    # Measured: at 2, cost +0.0000, solves −2; at 8, cost +0.0000, solves +2.
    lazy_rounds: int = 4

    # Tries to switch off the part of a path that the site cannot supply, before all of it is. Fewer miss needs; each
    # costs two solves.
    max_retreats: int = 3

    # With no path, the earliest of this many parts of the violated either-ors is fixed at a time. Fewer fix blindly;
    # more take more rounds.
    unguided_parts: int = 4

    # ---- Dynamic programming over a stock's level

    # Levels tried in each period. Fewer blur the costs to go; more cost time in proportion.
    # Measured: at 20, cost +0.0235, solves +0; at 82, cost −0.0247, solves +3.
    dp_levels: int = 41

    # Periods times moves times states times levels that are laid out at once. Fewer are slower; more take more memory.
    dp_chunk_cells: int = 30_000

    # Powers tried for each flow in a period. Fewer miss the bends in its cost; more cost time in proportion.
    # Measured: at 3, cost −0.0039, solves +1; at 12, no change.
    dp_powers: int = 6

    # How far from the relaxation's level to look, in the level's largest steps. Lower cuts off good paths; higher
    # spreads the levels thin.
    # Measured: at 2, cost +0.0004, solves +0; at 8, cost +0.0143, solves +0.
    dp_window_steps: float = 4.0

    # The same reach for a stock with no minimum power, whose levels need not lie so close together.
    # Measured: at 5, no change; at 20, cost +0.0007, solves +0.
    dp_smooth_window_steps: float = 10.0

    # The cost of each kWh by which a path leaves the relaxation, in kWh. Lower undoes the tie-breaks; higher costs
    # money.
    # Measured: at 0.001, cost −0.0078, solves +3; at 0.004, cost +0.0104, solves +0.
    dp_faithfulness: float = 0.002

    # The cost of a forbidden move, in steepest steps. Lower lets a path take one; higher spoils the interpolation.
    dp_forbidden_steps: float = 1000.0

    # What cannot be done costs this many times the dearest thing that can. Lower lets a path do it; higher spoils the
    # interpolation.
    # Measured: no change at 10 or 40.
    dp_steep_factor: float = 20.0

    # The cap on the weight of a miss that is not at stake. Lower trades misses for money; higher drowns the money in
    # rounding errors.
    dp_miss_kwh: float = 1e5

    # For a stock whose starts have a cost: how much further to look, in its largest steps; the levels; and the cost of
    # leaving the relaxation. With less reach or more faithfulness it starts more often than pays.
    dp_start_window_steps: float = 16.0
    dp_start_levels: int = 101
    dp_start_faithfulness: float = 0.0005

    # ---- Dynamic programming over a store's level and mode
    # The powers of a forced mode, as shares of the greatest. Fewer fit a grid's limit worse; each costs time.
    mode_rungs: tuple[float, ...] = (1.0, 0.6, 0.3, 0.12, 0.0)
    # The same where a power that falls is a switch too, so that no step down can make up for one that is too high.
    setpoint_rungs: tuple[float, ...] = (1.0, 0.8, 0.6, 0.45, 0.3, 0.2, 0.1, 0.0)
    # Levels for each step that the store can make in a period, and their least and greatest number. Fewer blur the
    # costs to go; more cost time in proportion.
    mode_levels_per_step: float = 8.0
    mode_levels: tuple[int, int] = (41, 400)
    # Levels times periods, at most. Lower blurs a long horizon; higher takes more memory, about 100 bytes for each.
    mode_max_cells: int = 500_000
    # States times levels times periods that are worked out together. Fewer add overhead; more fall out of the cache.
    mode_chunk_cells: int = 40_000
    # What a step down the ladder costs, in switches. It is no switch, but it is a write to the inverter.
    mode_step_down: float = 0.02
    # What an hour in each less preferred mode costs, in switches. Lower leaves ties to chance; higher pays for them.
    mode_preference: float = 0.0005

    # ---- The MIP solver. A problem's size is its binaries times its periods.

    # Up to this size the MIP solver finishes the dive's work. Lower leaves more plans unproven; higher slows mid-size
    # homes.
    small_size: int = 15_000

    # With no more periods than this it takes three times that size. Lower leaves short scenarios unproven; higher
    # is slower.
    proven_periods: int = 36

    # The same for a problem with modes to choose, as periods times stores: it leaves larger ones to the paths.
    proven_mode_periods: int = 18

    # Its nodes times the size, for money: about a second. Lower proves less; higher is slower.
    proof_work: int = 5_000_000

    # The same for a tie-break, which is worth much less. Lower leaves ties unbroken; higher is slower.
    tie_work: int = 200_000

    # A problem whose proofs took more simplex steps than this has its ties broken by the linear program alone. Lower
    # leaves ties unbroken; higher spends seconds on them.
    tie_after_steps: int = 2000

    # Its share of the time left. Lower cuts proofs short; higher leaves no time to polish its plan.
    exact_share: float = 0.8

    # Nodes for a large problem in which the dive failed. Fewer rescue less; more delay the fallback.
    rescue_nodes: int = 200

    # Energy missed beyond 1.1 times the relaxation's that calls for a rescue. Lower rescues in vain; higher accepts
    # needless misses.
    needless_kwh: float = 0.01

    # ---- When a timetable places the runs

    # With fewer runs there is no timetable. Lower tries one where the matrix is quick; higher leaves a slow matrix
    # alone.
    timetable_min_runs: int = 4

    # The same threshold for runs times periods.
    timetable_min_run_periods: int = 5_000

    # From this many runs, the matrix's plan stands only if it is near its bound. Lower anneals needlessly; higher keeps
    # poor plans.
    many_runs: int = 16

    # With many runs and more starts than this in all, the matrix is not tried. Lower loses its bound; higher wastes its
    # share of the time.
    max_matrix_starts: int = 30_000

    # The matrix's share of the time. Lower cuts off one that would cope; higher starves the timetable.
    matrix_share: float = 0.5

    # A plan is near its bound within this share of what its runs' energy typically costs. Lower anneals needlessly;
    # higher keeps poor plans.
    near_share: float = 0.02

    # Required runs with no place that are left to the matrix. Fewer leave runs out; more slow each round.
    max_unpinned_runs: int = 6

    # The first round is short, so that a valid plan comes early. Fewer moves give dearer plans; more use up the time
    # limit, and then the plan depends on the machine.
    timetable_rounds: tuple[TimetableRound, ...] = (
        TimetableRound(0.06, 100, 0.4, 0.5),
        TimetableRound(0.75, 3000, 0.0, 0.6),
        TimetableRound(1.0, 1000, 0.6, 1.0),
    )

    # The time kept back for each later solve, in longest solves so far. Lower loses a round; higher starves the
    # annealing.
    solve_margin: float = 1.3

    # ---- Annealing a timetable

    # The temperature at the start and at the end, as a share of what a run costs. Lower sticks in a local optimum;
    # higher wanders.
    heat: tuple[float, float] = (1.0, 0.01)

    # The smoothing of a peak at the start and at the end, as a share of the largest run's power. Lower rewards no move
    # until it clears every highest period; higher misprices the peak.
    blur: tuple[float, float] = (0.3, 0.02)

    # The same smoothing for the first timetable.
    first_blur: float = 0.5

    # Runs taken out in one move. Fewer cannot untangle a chain; more are slower and rarely accepted.
    max_lifted: int = 5

    # Noise on each start's price, as a share of the temperature. Lower repeats the same moves; higher places at random.
    noise: float = 0.1

    # The share of the time that may pass before the clock drives the cooling. Lower makes plans depend on the machine;
    # higher cools in a rush.
    clock_slack_share: float = 0.05

    # Moves between two fits of the peaks. Fewer are slower; more use stale prices, and delay a cancel.
    moves_per_step: int = 40

    # Moves of repeating runs that would have to change units. Fewer leave them changing; more are slow if none helps.
    unit_repairs: int = 50

    # Leaving out a required run costs this many dearest runs. Lower drops runs to save money; higher drowns the money
    # in rounding errors.
    need_factor: float = 1e4

    # Starts whose power by period is remembered. Fewer are slower; more take more memory.
    cached_footprints: int = 40_000


UNPRICED = Tuning(settles_prices=False)  # for a caller that reads no marginal prices
IN_A_HOST = Tuning(max_megabytes=120.0)  # for a planner that shares its process, and must stay under 200 MB
UNPROVEN = Tuning(settles_prices=False, proof_work=0)  # and no bound either
