"""The argument ``rows=``: how the rows came about."""
