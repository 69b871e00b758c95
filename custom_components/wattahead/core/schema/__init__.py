"""Reading input by tables of fields: quantities, series, levels and the timeline."""
