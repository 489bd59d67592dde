"""The stages that recipes are made of. Each wires algorithms to the files of an experiment."""
