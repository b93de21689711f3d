/* Fortran cannot ask for memory ahead of its use. */

void pyhelium_prefetch(const char *start, int ahead, int bytes)
{
#ifdef __GNUC__
    for (int byte = ahead; byte < ahead + bytes; byte += 64)
        __builtin_prefetch(start + byte, 0, 2);
#endif
}
