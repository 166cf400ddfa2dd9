"""What a study is: its tables, its settings and the rules that they obey.

Importing this package costs nothing. Only `declared` and the declarations that it gathers load SQLModel.
"""
