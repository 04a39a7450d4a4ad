"""Every sentence that interprets a result. None may read as one patient's probability."""
