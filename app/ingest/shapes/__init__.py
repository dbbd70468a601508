"""Tables that do not have a row for each rating, presented as if they had."""
