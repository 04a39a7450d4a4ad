"""Released functions that the product no longer uses. They stay so that programs keep working."""
