"""Brings one device's hardware to an instruction, writing only what differs, and gives way to anyone else."""

from dataclasses import replace
from datetime import timedelta
from enum import StrEnum
from math import inf

from homeassistant.util import dt as dt_util

from ..core.messages import Message
from ..core.site.control.adapter import Instruction
from .binding import Binding
from .entities import Setting, WriteError, as_text, is_same, shown_setting
from .journal import WriteJournal
from .program import Program
from .record import Intrusion
from .restorer import Restorer
from .sender import REFRESH_SECONDS, NotYetError, Sender, now

RECHECK_SECONDS = 60  # an obstacle may clear with no change of any entity


class WriterState(StrEnum):
    """What a writer is doing."""

    RELEASED = "released"
    STEERING = "steering"
    OVERRULED = "overruled"
    BUDGET_SPENT = "budget_spent"
    FAILING = "failing"


class _BudgetSpentError(Exception):
    pass


class Writer:
    """Writes to one device. Without a binding it can only put back what its record holds."""

    def __init__(self, journal: WriteJournal, binding: Binding | None) -> None:
        self._journal, self._hass, self._binding = journal, journal.hass, binding
        self._sender = Sender(journal)
        self._restorer = Restorer(journal, self._sender)
        self._program: Program | None = None
        self._held: dict[str, Setting | None] = {}  # what each entity was last known to be set to
        self._left_alone: Instruction | None = None
        self._spent_until = -inf
        # What was written just before a reload may show only now.
        self._strange_from = min(journal.record.written_at, now()) + journal.record.read_back_seconds
        self._is_doubted, self._repeat_at = False, inf
        self.state = WriterState.RELEASED
        self.trouble: Message | None = None
        self.written: Instruction | None = None
        """The instruction whose writes have all been made."""

    def go_on_from(self, earlier: "Writer") -> None:
        """Take over the instruction of the writer before a reload, so that its actions are not sent again."""
        if self._binding and earlier._binding and self._binding.is_like(earlier._binding):
            self._program = earlier._program

    def doubt(self) -> None:
        """Have the instruction given again, since the device's power does not show it."""
        self._is_doubted = True

    async def async_step(self, wanted: Instruction | None, cause: Message) -> float:
        """Make the writes that are due, and say when to come again. With nothing wanted, all is put back."""
        sender, obstacle = self._sender, None
        sender.due, self.written = inf, None
        self._held |= sender.take_overwritten()
        self._held |= await sender.async_read_back()
        try:
            await self._async_steer(wanted, cause)
        except NotYetError:
            pass
        except WriteError as error:
            obstacle = error.cause
            sender.has_reached(now() + RECHECK_SECONDS)
        if failure := obstacle or sender.trouble:
            self.state, self.trouble = WriterState.FAILING, failure
        return sender.due

    async def async_finish(self, cause: Message) -> None:
        """Put everything back at once, for there will be no later step. What is not seen to be back stays on record."""
        record, sender = self._journal.record, self._sender
        sender.is_hurried = True
        try:
            await self._restorer.async_put_back(cause)
        except WriteError as error:
            self._journal.tell(error.cause)
        if record.must_refresh:
            await sender.async_refresh([each for each in record.found if sender.is_unread(each)])

    def resume(self) -> None:
        """Forget that someone else has changed a setting."""
        if self._journal.record.intrusion:
            self._journal.record.intrusion = None
            self._journal.store.async_save_soon()

    async def _async_steer(self, wanted: Instruction | None, cause: Message) -> None:
        record, binding = self._journal.record, self._binding
        if self._is_doubted and self._program:
            # The cause may be someone else's change, so the entities get time to show that first.
            self._is_doubted, self._repeat_at = False, now() + REFRESH_SECONDS * record.must_refresh
            await self._sender.async_refresh(self._program.entity_ids if record.must_refresh else ())
        self._review_conditions()
        self._notice_changes()
        if binding:
            self._restorer.follow_untouched(binding)
        self._left_alone = self._left_alone if self._left_alone == wanted else None
        is_other_hardware = binding and record.is_changed and record.hardware != binding.key
        if binding is None or wanted is None or is_other_hardware:
            await self._async_stand_back(WriterState.RELEASED, None, cause if wanted is None else _REPLACED)
            if is_other_hardware and wanted and not record.is_changed:
                await self._async_steer(wanted, cause)
        elif record.intrusion:
            trouble = _intruded(record.intrusion)
            await self._async_stand_back(WriterState.OVERRULED, trouble, trouble)
        elif self._left_alone:
            self.state, self.trouble = WriterState.OVERRULED, None
        elif not self._sender.has_reached(self._spent_until):
            await self._async_stand_back(WriterState.BUDGET_SPENT, _spent(binding), _spent(binding))
        else:
            self.state, self.trouble = WriterState.STEERING, None
            try:
                await self._async_follow(binding, wanted, cause)
            except _BudgetSpentError:
                self._spent_until = dt_util.start_of_local_day(dt_util.now().date() + timedelta(days=1)).timestamp()
                self._journal.tell(_spent(binding))
                await self._async_steer(wanted, cause)

    async def _async_stand_back(self, state: WriterState, trouble: Message | None, cause: Message) -> None:
        """Put back what was found. Undoing a preparation would also undo what someone else has set."""
        self.state, self.trouble, self._program, self._is_doubted = state, trouble, None, False
        # The wait for hardware that has been replaced holds up the new, which the owner must be told.
        await self._restorer.async_put_back(cause, state is WriterState.OVERRULED, can_wait=cause is not _REPLACED)

    async def _async_follow(self, binding: Binding, wanted: Instruction, cause: Message) -> None:
        record, sender, program = self._journal.record, self._sender, self._present_program(binding, wanted)
        if program.is_repeat:
            cause = Message("hardware_again", "{why}, again", why=cause)
        occasion = program.instruction.occasion  # a run that began before a restart is not started again
        was_begun = occasion is not None and occasion == record.occasion
        found = {entity_id: each.call.value for entity_id, each in record.found.items()}
        sender.forget_failures(but=[*program.entity_ids, *(write.action for write in program.writes if write.action)])
        for position, write, call in program.calls(found, has_begun=record.is_changed):
            is_new = position not in program.sent and (program.is_repeat or not was_begun)
            if call.can_be_read and not sender.differs(call) and not (is_new and program.is_repeat and write.renews):
                if not sender.is_unread(call.target):
                    self._held[call.target] = call.value
            elif call.can_be_read or is_new:
                sender.wait_for_turn(call)
                if call.flash_writes > max(binding.profile.flash_writes_per_day - record.flash_writes_today, 0):
                    raise _BudgetSpentError
                await self._restorer.async_remember(binding, record.release or program.release(found), call.target)
                record.commanded_at = program.began
                self._held.pop(call.target, None)
                await sender.async_send(call, cause)
                program.sent.add(position)
        self.written = program.instruction
        if occasion is not None and not was_begun:
            record.occasion = occasion
            self._journal.store.async_save_soon()

    def _present_program(self, binding: Binding, wanted: Instruction) -> Program:
        """The program to follow now. A new one waits out the least time between commands."""
        program, sender = self._program, self._sender
        is_repeat = program is not None and program.instruction == wanted
        if program is None or not is_repeat or sender.has_reached(min(self._repeat_at, program.renew_at)):
            is_urgent = not is_repeat and wanted.mode in binding.adapter.urgent_modes
            free_at = min(self._journal.record.commanded_at, now()) + binding.section.min_seconds
            if is_urgent or sender.has_reached(free_at):
                program = self._program = Program(self._hass, binding, wanted, now(), is_repeat)
                self._repeat_at = inf
                sender.has_reached(program.renew_at)
            elif program is None:
                raise NotYetError
        return program

    def _review_conditions(self) -> None:
        """What a device changes as a write's conditions change, as a charger does for a new car, is nobody's wish."""
        for write in self._program.review() if self._program else ():
            self._left_alone = None
            if self._binding and write.entity:
                self._held.pop(self._binding.entity_ids[write.entity], None)
        if self._program and self._program.is_outdated:
            self._repeat_at = -inf

    def _notice_changes(self) -> None:
        """Look for settings that someone else has changed.

        A setting that comes back different after its entity was unavailable has been lost, as in a reboot, and so has
        one whose timeout has run out. Those are simply written again.
        """
        record, program = self._journal.record, self._program
        if (intrusion := record.intrusion) and is_same(
            shown_setting(self._hass, intrusion.entity_id), intrusion.written
        ):
            self.resume()
        for entity_id, held in list(self._held.items()):
            if (shown := self._sender.shown(entity_id)) is not None and is_same(shown, held):
                continue
            del self._held[entity_id]
            is_own = self._sender.is_unread(entity_id) or now() < self._strange_from
            if shown is None or is_own or (program and self._has_lapsed(program)):
                continue
            if program and self._binding and entity_id in program.entity_ids:
                self._give_way(Intrusion(entity_id, held, shown), self._binding, program)
            if (original := record.found.get(entity_id)) and not (
                self._binding and self._binding.is_volatile(entity_id)
            ):
                record.found[entity_id] = replace(original, call=replace(original.call, value=shown))
                self._journal.store.async_save_soon()

    def _give_way(self, intrusion: Intrusion, binding: Binding, program: Program) -> None:
        """Stop steering or, where a change by hand or by the device is usual, wait for the next command."""
        if binding.is_volatile(intrusion.entity_id):
            self._left_alone = program.instruction
            english = "leaves {entity} at {seen} until its next command"
            seen = as_text(intrusion.seen)
            self._journal.tell(Message("hardware_left_alone", english, entity=intrusion.entity_id, seen=seen))
        else:
            self._journal.record.intrusion = intrusion
            self._journal.tell(_intruded(intrusion))
            self._journal.store.async_save_soon()

    def _has_lapsed(self, program: Program) -> bool:
        timeout = self._binding.section.timeout if self._binding else None
        return timeout is not None and program.renew_at < inf and now() >= program.began + timeout.seconds


_REPLACED = Message("hardware_replaced", "it is no longer this device's hardware")


def _intruded(intrusion: Intrusion) -> Message:
    english = "someone else changed {entity} from {written} to {seen}, so steering has stopped"
    written, seen = as_text(intrusion.written), as_text(intrusion.seen)
    return Message("hardware_intruded", english, entity=intrusion.entity_id, written=written, seen=seen)


def _spent(binding: Binding) -> Message:
    english = "today's {budget} writes to flash are used up, so steering rests until midnight"
    return Message("hardware_budget_spent", english, budget=binding.profile.flash_writes_per_day)
