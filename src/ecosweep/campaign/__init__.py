"""From a campaign file to checked studies and their points."""
