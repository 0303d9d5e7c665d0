"""The live run: instrument workers, the sampling sequence, and the loop that joins them."""
