"""The cross-checks of recordings and their metadata. `host.model.flags` lists them."""
