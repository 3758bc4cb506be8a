"""Why a plan is what it is, or why there is none. Everything is worked out on demand, within `seconds`."""
