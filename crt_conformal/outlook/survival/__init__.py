"""Events with their follow-up time: the chance by a horizon, competing events and censoring."""
