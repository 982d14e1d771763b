"""Any table file to a data frame."""
