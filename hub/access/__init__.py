"""Who may see and change what. Every route reaches the data through this package.

The members of Access and Sight that start with an underscore give data without checking rights.
They are for the modules of this package, and for nobody else.
"""
