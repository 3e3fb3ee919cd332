"""The paper's method: slice a loop, solve its recurrences, and eliminate the counter."""
