"""A house with a heat pump, through a month of winter or of summer in which its people are away for a week.

`weather`, `heat`, `stores` and `house` know nothing of Wattahead. `wiring` describes the house to it, with today's
settings or with the first release's. `loop` runs it all, and `verdict` judges it.
"""
