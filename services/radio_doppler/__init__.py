"""Works out what each radio must be tuned to through each booking."""
