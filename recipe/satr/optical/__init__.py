"""Networks, the 2D-LSTM layer, training and priors."""
