! Formatted and unformatted files, and a little arithmetic.
program table
    implicit none
    real(8) :: a(3, 3), b(3, 3)
    integer :: i
    a = reshape([(sqrt(real(i, 8)), i = 1, 9)], [3, 3])
    open (10, status='scratch', form='unformatted')
    write (10) matmul(a, a)
    rewind (10)
    read (10) b
    print '(3f10.5)', b
end program
