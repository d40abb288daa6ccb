"""The only owner of hardware: flies each booking with the rotator and the radios."""
