"""What a study is: its tables, its settings and the rules that they obey.

Importing this package costs nothing. Only `declaration` and the modules that use it load SQLModel.
"""
