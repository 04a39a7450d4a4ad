"""What released programs may still use, and the product does not. No other module imports from here."""
