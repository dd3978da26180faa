"""edfcore's test of conditional independence, in the form that causal packages call for.

The modules `causal_learn`, `pgmpy` and `dowhy` each adapt it to the package of that name.
"""
