"""The IEEE-CIS 2021 contest: its files, its forecast and its schedules. It needs only the installed package."""
