"""The analyses of maps with several species."""
