"""After the samples: campaigns from tables and runs, with their fits, images and advice."""
