"""CPUE standardisation of trawl logbooks, after Roel, Cochrane & Field (2000).

The method is in `equations`, and `model` runs it. The data reach it in this order:

    logbook          a stock's drags, and where each factor comes from
    rules, cleaning  the first rule, if any, that removes each drag
    records          the drags that are kept, pooled to vessel-days where they should be
    tally            how many drags each rule removed
    cells            the records, summed within each combination of levels
"""
