"""Methods for s = F(x). Each is a generator of `Step`s, which the driver alone judges."""
