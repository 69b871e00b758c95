"""An appliance through time: once in each window, and never moved once it has begun.

Its memory, with instants in epoch seconds:

- `request`: the limits of a run that was asked for and has not begun;
- `waiting_in`, `waiting_since`, `planned_start`: the opening of its next window, since when that has been the next,
  and its start there; `held_until`, if it had to wait past that start;
- `seconds_done`, `count`: how much of a breakable run has happened in that window;
- `served_at`: an instant in the last window that was used up;
- `began`, `ends`: its last run; `called_at`, when it was told to start, or else `by_hand`; `awaited`, until it is seen
  to start; `result`, if it did not simply run to its end;
- `active_since`, `quiet_since`, `quiet_seconds`: what its activity entity has shown, and how long a pause may last;
- `units`: by the id of each resource that it uses, the unit of its run under way, or else of its next;
- `undo`: the memory before a start by hand that may yet prove a blip.
"""
