"""Pictures of costs, losses, laws and sample paths. They need the extra `plot`.

Each function draws on new axes, or on the Matplotlib `axes` that it is given, and returns them. With
`file` it also saves the figure, as the name's ending says. Estimated values have hollow markers.
"""
