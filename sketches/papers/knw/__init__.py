"""Kane, Nelson and Woodruff, "An Optimal Algorithm for the Distinct Elements Problem".

Figures, sections, lemmas and single capital letters in this package are that paper's.
"""
