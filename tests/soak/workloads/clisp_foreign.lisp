;;; Blocks from malloc that only CLISP's compacting heap points to.
(let ((rows (loop for number below 60000
                  for row = (ffi:allocate-shallow 'ffi:int :count 100)
                  do (ffi:with-c-place (place row) (setf (ffi:element place 50) number))
                  collect row)))
  (ext:gc)
  (print (loop with sum = 0
               for row in rows
               do (ffi:with-c-place (place row)
                    (setf sum (mod (+ (* sum 31) (ffi:element place 50)) 1000000007)))
                  (ffi:foreign-free row)
               finally (return sum))))
