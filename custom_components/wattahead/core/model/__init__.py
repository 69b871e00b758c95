"""The model layer: a matrix builder and a few blocks, none of which knows a device."""
