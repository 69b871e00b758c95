"""What a site is made of: its options, its memory, and what a kind of device declares."""
