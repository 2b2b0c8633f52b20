"""Brings a recipe's rows up to date, once its files or its steps have changed.

Loading a changed file over the old one would undo the corrections that followed it, and would keep
the rows that it has lost. So the loads are done afresh elsewhere, and only the difference is kept.

    authors       whether each held row came from this recipe, from another, or by hand
    trial         a temporary warehouse without the recipe's rows, into which its files are loaded
    differences   the rows to add, retire and bring back, for the warehouse to agree with the trial
    writing       those changes as data versions, in one transaction
"""
