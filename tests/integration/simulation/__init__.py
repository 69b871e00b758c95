"""A simulated house, and a Home Assistant that steers it on a simulated clock.

`world`, `devices` and `house` know nothing of Wattahead. `wiring` sets it up and passes its sensors on to the devices.
`trouble` says what goes wrong, `loop` runs it all, and `verdict` judges what happened.
"""
