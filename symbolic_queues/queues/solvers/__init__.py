"""One method of solving a queue in each file. `choice` lists them in order."""
