"""A simulated house, and a Home Assistant that steers it on a simulated clock.

`world`, `devices`, `controls` and `house` know nothing of Wattahead. `wiring` sets it up, and it steers
`by_blueprints` or `directly`. `trouble` says what goes wrong, `loop` runs it all, and `verdict` judges it.
`seasons` is another house, with a heat pump, for a month of winter or of summer.
"""
