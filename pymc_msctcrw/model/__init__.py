"""The distributions, and the PyTensor Ops that give them their densities."""
