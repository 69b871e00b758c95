"""Why a plan does what it does, and what that saves. It is worked out only when asked for."""
