# From the vectors of the real matrix S to those of the Hermitian diag(phases) S diag(phases)^H.


def restore_phases(real_parts, const double[:, ::1] phases, Py_ssize_t first, Py_ssize_t stop):
    """Turn vectors first .. stop - 1 of S, counted through the matrices, into the caller's.
    Each is divided by the phase of its lead, which so stays real."""
    cdef Output out = Output(real_parts)
    cdef Destination destination = destination_of(out, False)
    cdef Target real, imaginary
    cdef Py_ssize_t[2] support
    cdef Py_ssize_t place, i, lead
    cdef const double* phase
    cdef double entry, peak, c, s
    with nogil:
        for place in range(first, stop):
            real = imaginary = target_of(&destination, place, 0)
            imaginary.start += out.view.itemsize
            phase, peak = &phases[place // out.vectors, 0], peak_of(&real, destination.n, support)
            lead = lead_of(&real, peak, support[0], support[1])
            c, s = phase[2 * lead], phase[2 * lead + 1]
            for i in range(support[0], support[1]):
                if i != lead:
                    entry = entry_of(&real, i)
                    set_entry(&real, i, entry * (phase[2 * i] * c + phase[2 * i + 1] * s))
                    set_entry(&imaginary, i, entry * (phase[2 * i + 1] * c - phase[2 * i] * s))
