"""The kind `grid`: its tariff, its peak charges and its headroom."""
