"""The methods of solving a queue. `base` says what each gives, and `choice` lists them in order."""
