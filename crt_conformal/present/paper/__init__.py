"""What a trial's paper needs, as blocks that the screen, the PDF and the Word file all show."""
