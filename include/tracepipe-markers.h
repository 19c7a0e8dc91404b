/*
 * Marks regions of a program for sparc-emu --regions and trace-cut. See sparc-emu(1).
 *
 *     tracepipe_region_begin(1);
 *     solve();
 *     tracepipe_region_end(1);
 *
 * A marker is a prctl request that Linux does not know, so on hardware and under other emulators it
 * does nothing. It leaves errno alone. For any other processor it compiles to nothing.
 */
#ifndef TRACEPIPE_MARKERS_H
#define TRACEPIPE_MARKERS_H

#define TRACEPIPE_MARK_BEGIN 0x54504d42
#define TRACEPIPE_MARK_END 0x54504d45

#ifdef __arch64__
#define TRACEPIPE_SYSCALL_TRAP "ta 0x6d"
#else
#define TRACEPIPE_SYSCALL_TRAP "ta 0x10"
#endif

static __inline__ void tracepipe_mark(unsigned long request, unsigned long region)
{
#if defined(__sparc__) && defined(__linux__)
    register unsigned long prctl_number __asm__("g1") = 147;
    register unsigned long first __asm__("o0") = request;
    register unsigned long second __asm__("o1") = region;
    __asm__ __volatile__(TRACEPIPE_SYSCALL_TRAP
                         : "+r"(prctl_number), "+r"(first), "+r"(second)
                         :
                         : "cc", "memory");
#else
    (void)request;
    (void)region;
#endif
}

static __inline__ void tracepipe_region_begin(unsigned long region)
{
    tracepipe_mark(TRACEPIPE_MARK_BEGIN, region);
}

static __inline__ void tracepipe_region_end(unsigned long region)
{
    tracepipe_mark(TRACEPIPE_MARK_END, region);
}

#endif
