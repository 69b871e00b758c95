"""Placing more runs than one matrix can hold, a few at a time, against what each period's power costs."""
