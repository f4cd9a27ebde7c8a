"""The planner: a scenario in, a plan out. It knows neither Home Assistant nor clocks.

Only `engine` and what it imports load PuLP and HiGHS, which can take seconds.
"""
