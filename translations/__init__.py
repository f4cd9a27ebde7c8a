"""The sources of the integration's texts, and what generates its files from them."""
