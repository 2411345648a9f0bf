"""Which warnings to pass on, where they are caught on a user's behalf."""

# A fit does no linear algebra through PyTensor, so this is noise.
_BLAS_NOTICE = "PyTensor could not link to a BLAS installation"


def is_for_the_user(message: object, category: type[Warning]) -> bool:
    return issubclass(category, UserWarning) and not str(message).startswith(_BLAS_NOTICE)
