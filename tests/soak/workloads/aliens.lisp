;;; C strings that only SBCL's moving heap points to. Its runtime also exports many plain names.
(defun spell (start)
  (let ((strings (loop for number from start repeat 40000
                       collect (make-alien-string (format nil "~200a" (format nil "~r" number))))))
    (sb-ext:gc)
    (loop with sum = 0
          for string in strings
          do (setf sum (mod (+ (* sum 31) (sxhash (cast string c-string))) 1000000007))
             (free-alien string)
          finally (return sum))))

(let ((other (sb-thread:make-thread (lambda () (spell 1000000)))))
  (format t "~d ~d~%" (spell 0) (sb-thread:join-thread other)))
